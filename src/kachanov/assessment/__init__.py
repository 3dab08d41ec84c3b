"""An assessor's questions: the value that gives a life, the life that is left, and the chance of a failure."""
