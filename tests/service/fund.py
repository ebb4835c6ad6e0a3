"""A made-up fund, whose files a test rewrites day by day."""

import numpy as np
import pandas as pd

import riskvol
from tests.support import FakeClock, moment, sql, write_prices

WINDOW = 300
DAYS = pd.bdate_range(end="2021-03-31", periods=400)
MONTH = DAYS[DAYS >= "2021-03-01"]
SECTORS = {"bank": "Finance", "mine": "Materials", "shop": "Retail", "newco": "Retail"}


def made_up_closes():
    rng = np.random.default_rng(23)
    moves = 0.008 * (rng.standard_normal((len(DAYS), 1)) + rng.standard_normal((len(DAYS), 5)))
    moves[DAYS == "2021-03-25"] = -0.09, -0.08, -0.07, -0.06, 0.0
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), DAYS, [*SECTORS, "eurusd"]).round(4)


class Fund:
    def __init__(self, db, folder):
        self.db = db
        self.closes = made_up_closes()
        self.positions = folder / "holdings.csv"
        self.prices = folder / "prices"
        self.prices.mkdir()
        self.clock = FakeClock("2021-03-02 02:00")
        self.hold({"bank": 4e6, "mine": 3e6, "shop": -1e6})
        self.publish(MONTH[0])

    def hold(self, amounts):
        self.amounts = dict(amounts)
        rows = [f"{name},{amount:.0f},{SECTORS[name]}\n" for name, amount in amounts.items()]
        self.positions.write_text("".join(["Ticker,Market value,Sector\n", *rows]))

    def publish(self, day, late=()):
        """The closes up to that day, in the night after it."""
        self.clock.now = moment(f"{day + pd.Timedelta(days=1):%Y-%m-%d} 02:00")
        for name, closes in self.closes[:day].items():
            if closes.notna().any() and name not in late:
                write_prices(self.prices / f"{name}.csv", closes.dropna())

    def track(self, **settings):
        usual = {"window": WINDOW, "levels": 0.99, "currency": "USD", "prices": self.prices}
        return riskvol.track_book("fund", self.positions, db=self.db, **usual | settings)

    def run(self, **options):
        return (
            riskvol.run(db=self.db, clock=self.clock, **options).set_index("index_name").loc["fund"]
        )

    def latest(self):
        return self.db.latest("fund").iloc[0]

    def alerts(self, kind):
        query = f"SELECT day, message FROM alert_log WHERE kind = '{kind}' ORDER BY raised_at"
        return [(str(day), message) for day, message in sql(self.db, query)]
