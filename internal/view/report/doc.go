// Package report writes what people read after a run: report.html, the page of a batch, and parameter tables.
//
// It takes plain data and knows nothing of the pipeline. Equal data give equal bytes. A page is one file that loads
// nothing; its scripts and style sheet are in assets/. All text from recipes and data files is escaped for the format
// that it lands in.
package report
