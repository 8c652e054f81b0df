"""The command imports each of its parts only when it runs."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

hiddenimports = collect_submodules("lzkit.cli")
datas = collect_data_files("lzkit")
