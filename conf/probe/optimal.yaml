# The paper's: the least CRLB. It puts nulls on the users, so it needs strong echoes.
name: optimal
