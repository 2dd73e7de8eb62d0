import json

from spintomo.plugin import Reader


class GhzFile(Reader):
    """Histograms of n_up: the populations along z, and a parity scan on the equator."""

    name = "ghz-json"

    def accepts(self, path):
        return path.suffix == ".json" and b'"parity_scan"' in path.read_bytes()

    def read(self, path):
        run = json.loads(path.read_text())
        settings = [(0, 0, run["populations"])]
        settings += [(90, point["phase_deg"], point["histogram"]) for point in run["parity_scan"]]
        rows = [(theta, phi, n_up, count) for theta, phi, counts in settings for n_up, count in enumerate(counts)]
        return dict(zip(["theta (deg)", "phi (deg)", "n_up", "count"], zip(*rows)), N=run["ions"])
