from gitnet.cli.main import run

run()
