"""From a file to a checked table: who lived, who died and who was born.

`read_census` ends in a table with a row for each individual and interval, where an interval is the
time from one census to the next. Start with read.py, which calls the other files in this order:

table.py                    From a file to cells under a header, with the help of header.py,
                            text_file.py and workbook.py.
names.py                    Which column plays each role: the size, the survival and so on.
columns.py                  From cells to numbers, with the help of cell_reader.py and times.py.
fates.py                    The fate in each row, if the file has a row for each interval.
lives.py                    Following tags from one such row to the next.
histories.py, long_form.py  The fates, if the file has a row or a column for each census.
visits.py                   Leaving out the plots that were not visited.
assumptions.py              The deaths and recruits that were inferred. evidence.py finds the unused
                            columns that bear on them.
doubts.py                   The warnings, and signs of a misread table. Also gaps.py and tags.py.
records.py                  `Census`, which is the result.

These serve several of those steps:

cells.py                    Comparing cells as words, and naming the row of a faulty cell.
conflicts.py                Collecting the rows that contradict themselves.
messages.py                 Messages that carry the arguments that they suggest.
weather.py                  Giving a recruit the covariates of the interval in which it was born.
working_columns.py          The columns that the steps add for one another.

size_classes.py builds a matrix model from a finished census.
"""
