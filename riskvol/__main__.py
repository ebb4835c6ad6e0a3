from riskvol.cli import main

main()
