# A stream of equal power at each user.
name: focused
