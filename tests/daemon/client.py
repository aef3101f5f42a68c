"""A daemon's routes, as a user sees them."""

import json
from http.client import HTTPConnection
from urllib.parse import urlencode

from prometheus_client.parser import text_string_to_metric_families


class Client:
    def __init__(self, address):
        self.address = str(address)

    def get(self, path, **headers):
        connection = HTTPConnection(self.address, timeout=60)
        try:
            connection.request("GET", path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def post(self, path, form, **headers):
        connection = HTTPConnection(self.address, timeout=60)
        try:
            connection.request("POST", path, urlencode(form), headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def is_ready(self):
        return self.get("/readyz")[0] == 200

    def samples(self):
        return [
            sample
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
        ]

    def metric(self, name):
        return next((each.value for each in self.samples() if each.name == f"graphwarden_{name}"), None)

    def by_rule(self, name):
        return {
            each.labels["rule"]: each.value for each in self.samples() if each.name == f"graphwarden_{name}"
        }

    def status(self):
        return json.loads(self.get("/api/v1/status")[1])

    def blind(self):
        found = (each for each in self.samples() if each.name == "graphwarden_rule_blind" and each.value)
        return {(each.labels["rule"], each.labels["reason"]) for each in found}

    def pages(self, **query):
        cursor = ""
        while cursor is not None:
            status, text = self.get(f"/api/v1/violations?{urlencode({**query, 'cursor': cursor})}")
            assert status == 200, text
            page = json.loads(text)
            yield page["violations"]
            cursor = page["next"]

    def violations(self, **query):
        return [violation for page in self.pages(**query) for violation in page]
