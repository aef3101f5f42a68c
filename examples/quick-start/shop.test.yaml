# Unit tests of shop.rules. Run them with `graphwarden rules test examples/quick-start`.
rules: shop.rules

tests:
  - name: an order has one hour to be paid
    events:
      - {ts: 0, op: put, type: node, id: o1, labels: [Order], props: {paid: false}}
      - {ts: 90m, op: patch, type: node, id: o1, props: {paid: true}}
    expect:
      - at: 59m
        open: []
      - at: 1h
        open:
          - {rule: paid_within_an_hour, match: {o: o1}}
      - at: 90m
        open: []

  - name: a price jump is forgotten after a day
    only: no_price_jump
    events:
      - {ts: 0, op: put, type: node, id: kettle, labels: [Product], props: {price: 39.9}}
      - {ts: 1h, op: patch, type: node, id: kettle, props: {price: 399}}
    changes:
      - {ts: 1h, change: opened, match: {p: kettle}, values: {p.price: 399}}
      - {ts: 25h, change: closed, match: {p: kettle}}

  - name: case plays no part in an email address
    only: unique_email
    events:
      - {op: put, type: node, id: c1, labels: [Customer], props: {email: ada@example.com}}
      - {op: put, type: node, id: c2, labels: [Customer], props: {email: ADA@example.com}}
      - {op: put, type: node, id: c3, labels: [Customer], props: {email: bob@example.com}}
    expect:
      - open:
          - {match: {c: c1}, witness: {c: c2}}
          - {match: {c: c2}, witness: {c: c1}}

  - name: the log has an order at the wrong warehouse
    only: ships_within_country
    events: events.jsonl
    expect:
      - at: 2026-01-05T09:40
        open:
          - match: {c: c2, o: o2, w: graz}
