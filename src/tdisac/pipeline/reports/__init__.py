"""What a run or a sweep shows: console text, tables and plots."""
