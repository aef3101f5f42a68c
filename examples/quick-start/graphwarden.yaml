# For `graphwarden run examples/quick-start/graphwarden.yaml`. Paths start at this file's folder.
rules: shop.rules
waivers: waivers.yaml
retention: 30d

kafka:
  brokers: [127.0.0.1:9092]
  topics: [shop]
  output_topic: shop-violations

log:
  format: json
