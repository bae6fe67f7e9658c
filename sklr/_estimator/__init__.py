"""What scikit-learn sees: parameters, scores and nested estimators."""
