"""Several assets together: covariance models, allocation, and the portfolio as a forecasting model."""
