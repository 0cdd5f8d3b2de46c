@echo off
rem Finds a Python for run.py, which lists the tasks.
setlocal
set "found="
for %%p in (py python) do if not defined found (
  %%p -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>nul && set "found=%%p"
)
if not defined found (
  echo perso needs Python 3.11 or later. Install it first. 1>&2
  exit /b 2
)
%found% "%~dp0run.py" %*
