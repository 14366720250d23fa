"""Upper bounds on what any beams can guarantee, and the methods that lower them."""
