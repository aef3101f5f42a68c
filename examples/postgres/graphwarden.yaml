rules: shop.rules
mapping: mapping.yaml

kafka:
  brokers: 127.0.0.1:9092
  topics:
    - shop.public.customers
    - shop.public.warehouses
    - shop.public.orders
    - shop.transaction
    - __debezium-heartbeat.shop
