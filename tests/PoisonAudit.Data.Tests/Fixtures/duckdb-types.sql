-- DuckDB 1.5 writes duckdb-types.parquet with this. Every value is made up here.
COPY (
  SELECT wide::DECIMAL(38, 4) AS wide, narrow::DECIMAL(4, 1) AS narrow, huge::DECIMAL(38, 0) AS huge, flag, word,
    choice::ENUM('early', 'late') AS choice, day::DATE AS day, clock::TIME AS clock, moment::TIMESTAMP_MS AS moment,
    key::UUID AS key, {'p': last, 'q': [1, 2]} AS pair, INTERVAL 1 DAY AS span, last
  FROM (VALUES
    ('1.25', '0.1', '1e30', true, 'Zürich', 'late', '2021-03-04', '08:30:00', '2021-03-04 05:06:07',
      '00112233-4455-6677-8899-aabbccddeeff', 7),
    (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
    ('-12345678901234567890123456789.0123', '-99.9', '-1', false, 'north', 'early', 'infinity', '23:59:59.5',
      '1950-01-01', '00000000-0000-0000-0000-000000000001', -7)
  ) AS t(wide, narrow, huge, flag, word, choice, day, clock, moment, key, last)
) TO 'duckdb-types.parquet' (FORMAT parquet, PARQUET_VERSION v2, COMPRESSION zstd);
