"""The upload widget: a census from a file to λ, with menus in place of arguments."""
