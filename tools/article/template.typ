// A pandoc template, after the layout of the journal ReScience C. pandoc fills in the names between
// dollar signs. The digest in the keywords lets a test tell that the PDF is stale.

#let red = rgb("#a01c1c")
#let sans(..style, body) = text(font: "DejaVu Sans", ..style, body)
#let margin = 4.9cm

#set document(title: [$title$], author: "The diagnb authors", keywords: "$digest$", date: none)
#set page(
  paper: "a4",
  margin: (left: margin, right: 2.1cm, top: 2.6cm, bottom: 2.6cm),
  header: context if here().page() > 1 { align(right, sans(size: 7pt, fill: luma(90))[$title$]) },
  footer: context sans(size: 7pt, fill: luma(90))[A replication by the diagnb authors #h(1fr) #here().page()],
)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true, leading: 0.56em, spacing: 0.85em)
#set list(spacing: 0.65em)
#set enum(spacing: 0.65em, indent: 0.4em)
#show math.equation.where(block: false): box
#show link: set text(fill: red)
#show cite: set text(fill: red)
#show raw: set text(size: 8pt)
#show raw.where(block: true): block.with(fill: luma(245), inset: 6pt, width: 100%, breakable: false)
#show quote.where(block: true): it => block(
  stroke: (left: 1.5pt + red), inset: (left: 9pt, y: 3pt), breakable: false, it.body,
)
#show heading: set text(font: "DejaVu Sans", hyphenate: false)
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading.where(level: 1): set text(size: 11.5pt, fill: red)
#show heading.where(level: 2): set text(size: 9.5pt)

// The paper's own tables and figures keep the plain numbers.
#set figure(numbering: n => "R" + str(n), gap: 0.7em)
#show figure: set block(above: 1.4em, below: 1.4em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: it => block(width: 100%, align(left, text(size: 9pt)[
  #sans(size: 7.5pt, weight: "bold")[#it.supplement #context it.counter.display(it.numbering).] #it.body
]))
#set table(inset: (x: 4pt, y: 2.8pt), stroke: (_, y) => if y == 0 { (top: 0.8pt) })
#set table.hline(stroke: 0.4pt)
#show table: set text(size: 8.5pt)
#show table: set par(justify: false)
#show table: it => block(stroke: (bottom: 0.8pt), it)
#show table.cell.where(y: 0): strong
#set bibliography(title: none, style: "ieee")
#show bibliography: set text(size: 9.5pt)
#show bibliography: set par(justify: false)

#sans(size: 9pt, weight: "bold", fill: red)[Replication / Global optimization]
#block(above: 1em, below: 1.3em, par(justify: false, sans(size: 16pt, weight: "bold", hyphenate: false)[$title$]))
#sans(size: 9.5pt, weight: "bold")[The diagnb authors]

$note$

#line(length: 100%, stroke: 0.6pt + red)
#place(dx: 1.2cm - margin, dy: 0.9em, block(width: margin - 1.8cm, sans(size: 7pt)[
  #set par(justify: false, spacing: 1.4em)
  #set align(right)
  *Status* \ Not peer reviewed. The layout follows ReScience C, which has not seen this article.

  *Code and data* \ Distributed with this article, in the diagnb repository, under the MIT licence.

  *Source* \ This text is the notebook report.ipynb.
]))
#block(above: 0.9em, text(size: 10pt)[#sans(size: 9pt, weight: "bold", fill: red)[Abstract] #h(0.4em) $abstract$])
#line(length: 100%, stroke: 0.6pt + red)

$body$
