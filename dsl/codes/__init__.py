"""The diagnostic codes: what each means, and the comments that silence one."""
