"""Drawing the report: its tables, pictures and page. The rules that judge the claims are in `verdicts`."""
