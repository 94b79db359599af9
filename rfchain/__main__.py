"""The command, as a process of its own."""

import gc


def script() -> None:
    gc.set_threshold(100_000)  # start-up makes many objects and little garbage
    from rfchain.cli import main

    try:
        main(prog_name="rfchain")
    finally:
        gc.freeze()  # nor need they be searched at exit


if __name__ == "__main__":
    script()
