"""`gridlang lint`: checks of a model and its data, and what each code means."""
