#let report = json("report.json")
#let soft = luma(70)

#set document(title: report.title, date: none)
#set page(paper: "a4", margin: (x: 2cm, y: 2cm), numbering: "1 / 1")
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10pt, ligatures: false, hyphenate: false)
#show heading: set block(above: 1.4em, below: 0.8em)
// A long name with no space in it may break anywhere, so that it stays on the page.
#let breakable(words) = {
  show regex("[^\s/-]{31,}"): word => word.text.clusters().chunks(8).map(part => box(part.join())).join()
  words
}

#let caption(data) = text(size: 9pt, {
  if data.label != "" { strong(data.label) + " " }
  text(fill: soft, breakable(data.caption))
})

#let code(lines) = block(
  fill: luma(244),
  inset: 7pt,
  width: 100%,
  breakable: lines.len() > 8,
  raw(lines.join("\n"), block: true),
)

#let is-long(data) = data.rows.len() > 24

#let report-table(data) = {
  let wraps = data.columns.any(column => column.share != none)
  // The asides of a column are all as wide as the widest, so that its numbers line up.
  let aside(words) = text(size: if data.is_small { 7.5pt } else { 8pt }, fill: soft, number-width: "tabular", words)
  let aside-widths = data.columns.map(column => measure(aside(column.widest_aside)).width)
  let body(column, (words, beside, is-best)) = {
    let shown = if is-best { strong(words) } else if data.columns.at(column).share != none { breakable(words) } else { words }
    if aside-widths.at(column) > 0pt { shown += box(width: aside-widths.at(column) + 4pt, align(right, aside(beside))) }
    if is-best { table.cell(fill: luma(228), shown) } else { shown }
  }
  set text(size: if data.is_small { 8pt } else { 9pt }, number-width: "tabular")
  table(
    columns: data.columns.map(column => if column.share == none { auto } else { column.share * 1fr }),
    align: data.columns.map(column => if column.is_text { left } else { right }),
    inset: (x: if data.is_small { 3.5pt } else { 6pt }, y: if wraps { 4pt } else { 2.6pt }),
    stroke: if wraps { (_, row) => if row > 1 { (top: 0.3pt + luma(200)) } },
    table.header(
      // Here the caption of a long table is repeated on each page. It takes no width, which is the columns' to set.
      ..if is-long(data) and data.caption != "" {
        let words = box(width: 0pt, box(width: 17cm, caption(data)))
        (table.cell(colspan: data.columns.len(), align: left, inset: (x: 0pt, y: 5pt), stroke: none, words),)
      },
      table.hline(stroke: 0.8pt),
      ..data.columns.map(column => align(bottom, strong(column.heading.join(linebreak())))),
      table.hline(stroke: 0.4pt),
    ),
    ..data.rows.map(row => row.enumerate().map(pair => body(..pair))).flatten(),
    table.hline(stroke: 0.8pt),
  )
}

#text(size: 18pt, weight: "bold", report.title)

#let kind-at(place) = report.blocks.at(place, default: (kind: none)).kind

#for (place, part) in report.blocks.enumerate() {
  if part.kind == "Heading" {
    if part.new_page { pagebreak(weak: true) }
    heading(level: part.level, breakable(part.text))
  } else if part.kind == "Contents" {
    set text(size: 9pt)
    block(sticky: true, below: 0.7em, strong("Contents"))
    block(width: 75%, outline(title: none, depth: part.depth, indent: 1em))
  } else if part.kind == "Paragraph" {
    // Words that lead up to something stay on its page.
    let opens-section = kind-at(place - 1) == "Heading" and kind-at(place + 1) in ("Table", "Figure")
    block(sticky: opens-section or kind-at(place + 1) in ("Code", "Bullets"), par(breakable(part.text)))
  } else if part.kind == "Bullets" {
    block(above: 0.9em, list(..part.items.map(breakable)))
  } else if part.kind == "Code" {
    code(part.lines)
  } else if part.kind == "Snippet" {
    block(sticky: true, below: 0.6em, breakable(part.caption))
    code(part.lines)
  } else if part.kind == "Table" {
    block(breakable: is-long(part), above: 1.2em, below: 1.2em, {
      if part.caption != "" and not is-long(part) { block(sticky: true, below: 0.6em, caption(part)) }
      context report-table(part)
    })
  } else {
    block(breakable: false, above: 1.2em, below: 1.2em, {
      image(part.file)
      block(above: 0.4em, caption(part))
    })
  }
}
