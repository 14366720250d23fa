# Equal power in every direction.
name: isotropic
