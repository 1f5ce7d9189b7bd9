"""The hull maths, in two forms: on floats (`kernel`) and on arrays (`envelope`)."""
