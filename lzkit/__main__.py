from lzkit.cli import main

main()
