def node(ts, id, label, **props):
    return {"ts": ts, "op": "put", "type": "node", "id": id, "labels": [label], "props": props}


def edge(ts, id, source, label, target, **props):
    ends = {"from": source, "label": label, "to": target}
    return {"ts": ts, "op": "put", "type": "edge", "id": id, "props": props, **ends}
