"""Page state and shared widgets. The only package that imports Streamlit."""
