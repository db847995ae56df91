name: qtdb
