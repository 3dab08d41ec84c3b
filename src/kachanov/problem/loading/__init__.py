"""How a case's data vary in time, and where steps must therefore end."""
