tables:
  customers: {node: Customer, key: id}
  warehouses: {node: Warehouse, key: code}
  orders:
    node: Order
    key: id
    properties: [total, placed]
    edges:
      - {label: PLACED, from: customers, column: customer_id}
      - {label: SHIPS_FROM, to: warehouses, column: warehouse}
