"""How a call with `space=` is carried out."""
