name: ludb
