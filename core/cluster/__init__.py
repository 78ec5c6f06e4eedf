"""Running tasks in other processes and on other machines. `Progress.spread` is the way in."""
