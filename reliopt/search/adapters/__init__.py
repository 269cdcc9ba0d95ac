"""Any problem in the form that pymoo, DEAP or Optuna takes."""
