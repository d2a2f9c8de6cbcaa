"""`/metrics`, as Prometheus reads it."""

from prometheus_client.parser import text_string_to_metric_families

from tests.support.client import expect


def scrape(client):
    """Each value by its name and its labels' values, in the order of the labels' names."""
    families = text_string_to_metric_families(expect(client.get("/metrics"), 200).text)
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in families
        for sample in family.samples
    }
