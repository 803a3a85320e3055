"""A counter that moves whenever a method makes an update, so that a hang can be told from work."""

count = 0


def beat() -> None:
    global count
    count += 1
