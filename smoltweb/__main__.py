from smoltweb.cli import main

main()
