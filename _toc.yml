format: jb-book
root: book/index
parts:
  - caption: The paper
    chapters:
      - file: book/paper/section-1
      - file: book/paper/section-2
      - file: book/paper/section-3
      - file: book/paper/section-4
      - file: book/paper/appendix-a
      - file: book/paper/appendix-b
      - file: book/paper/errata
      - file: book/paper/ledger
  - caption: Reference
    chapters:
      - file: book/reference/api
      - file: book/reference/bibliography
