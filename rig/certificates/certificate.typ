// The certificate's layout. Every value comes from content.py as a string, which typst never reads as markup.

#import "plot.typ": alarm, ink, plot

#let d = json("data.json")
#let lab = d.laboratory
#let (year, month, day) = d.issued.split("-").map(int)
#let rule = 0.6pt + ink

#set document(title: d.title + " " + d.number, author: lab.name, date: datetime(year: year, month: month, day: day))
#pdf.attach(
  d.xml_name, read("dcc.xml", encoding: none),
  relationship: "alternative", mime-type: "application/xml", description: "Digital Calibration Certificate",
)
#set text(size: 10.5pt, lang: "en", hyphenate: false, ligatures: false)
#set par(justify: true, spacing: 0.9em)
#set heading(numbering: "1")
#show heading: set text(size: 12pt, fill: ink)
#show heading: set block(above: 1.4em, below: 0.8em)
#show table: set par(justify: false)
#show grid: set par(justify: false)

#set page(
  paper: "a4",
  margin: (x: 21mm, top: 23mm + 4.5mm * d.marks.len(), bottom: 23mm),
  header: context {
    set text(size: 9pt)
    set par(spacing: 0.6em)
    for mark in d.marks.values() { align(center, text(fill: alarm, weight: "bold", size: 10pt, mark)) }
    if here().page() > 1 {
      grid(columns: (1fr, auto), gutter: 6mm, align: bottom, lab.name, strong(d.title + " " + d.number))
      line(length: 100%, stroke: rule)
    }
  },
  footer: context {
    set text(size: 9pt)
    d.number + h(1fr) + [Page #here().page() of #counter(page).final().first()]
  },
  background: if d.marks.len() > 0 {
    // As a pattern, so that its letters are not copied along with a table.
    let word = rotate(-52deg, box(text(size: 80pt, weight: "bold", fill: luma(241), upper(d.marks.keys().first()))))
    let sheet = box(width: 210mm, height: 297mm, align(center + horizon, word))
    rect(width: 100%, height: 100%, fill: tiling(size: (210mm, 297mm), relative: "self", sheet))
  },
)

// A minus sign's width, on a character that a spreadsheet still reads when the number is pasted.
#let number(digits) = {
  show regex("^-"): sign => box(scale(x: 165%, reflow: true, move(dy: -0.06em, sign)))
  digits
}
#let facts(gap: 0.75em, ..pairs) = grid(
  columns: (52mm, 1fr), column-gutter: 3mm, row-gutter: gap,
  ..pairs.pos().filter(pair => pair.last() != "").map(((name, value)) => (text(fill: ink, name), value)).flatten(),
)
#let ruled(columns, align, header, size: 9.5pt, pad: 3.6pt, ..cells) = {
  set text(size: size, number-width: "tabular")
  table(
    columns: columns, align: align, stroke: none, inset: (x: 3.5pt, y: pad),
    table.header(table.hline(stroke: rule), ..header, table.hline(stroke: 0.4pt + ink)),
    ..cells.pos().flatten(), table.hline(stroke: rule),
  )
}
#let paragraphs(texts) = for each in texts { par(each) }
// For our own sentences only: in a user's, a lone letter need not be a symbol.
#let with-symbols(body) = {
  show regex("\\b[pUkTeσN]\\b"): set text(style: "italic")
  show "Δp": { "Δ"; text(style: "italic", "p") }
  show " %": "\u{a0}%"
  body
}
#let small(body) = text(size: 9pt, body)

// The first page

#grid(
  columns: (1fr, auto), gutter: 8mm, align: horizon,
  [#text(size: 15pt, weight: "bold", fill: ink, lab.name) \ #lab.address],
  if lab.has_logo { box(image(read("logo", encoding: none), width: 48mm, height: 20mm, fit: "contain")) },
)
#line(length: 100%, stroke: 1.2pt + ink)
#v(7mm)
#block(text(size: 25pt, weight: "bold", fill: ink, d.title))
#block(text(size: 14pt, [No. #d.number]))
#v(5mm)
#if d.amendment != none {
  block(width: 100%, stroke: rule, inset: 8pt, below: 6mm, {
    par(strong(d.amendment.statement))
    paragraphs(d.amendment.changes)
  })
}
#facts(
  gap: 1.05em,
  ("Item", strong(d.item.kind)),
  ("Manufacturer", d.item.manufacturer),
  ("Model", d.item.model),
  ("Serial number", if d.item.serial == "" { "not recorded" } else { strong(d.item.serial) }),
  ("Laboratory's designation", d.item.name),
  ("Date of receipt", d.item.received),
  ("Condition on receipt", d.item.condition),
  ("Customer", if d.customer.name == "" { "not recorded" } else { d.customer.name }),
  ("Customer's address", d.customer.address),
  ("Order", d.customer.order),
  ("Method", d.method),
  ("Place of calibration", "The laboratory, at the address above"),
  ("Date of calibration (UTC)", if d.began == d.ended { d.began } else { d.began + " to " + d.ended }),
  ("Date of issue (UTC)", d.issued),
)
#if d.conformity != none { block(above: 7mm, strong(d.conformity.verdict)) }
#v(1fr)
#let signature(role, name) = block(breakable: false, {
  v(13mm)
  line(length: 100%, stroke: 0.4pt)
  [#small(text(fill: ink, role)) \ #name]
})
#grid(
  columns: (1fr, 1fr), gutter: 14mm,
  signature("Calibrated by", d.operator),
  signature("Authorised by", (lab.signatory.name, lab.signatory.role).filter(part => part != "").join(", ")),
)
#v(5mm)
#line(length: 100%, stroke: rule)
#small({
  if lab.accreditation != "" { par(lab.accreditation) }
  par[#d.scope This certificate should be reproduced only in full. Its results are also attached to this file as a
    Digital Calibration Certificate (XML).]
})
#pagebreak()

= Method
#with-symbols(paragraphs(d.principle))
#paragraphs(d.own_method)

= Conditions
#facts(..d.conditions.map(each => (each.name, each.text)))

= Traceability
#paragraphs(d.traceability)
#block(sticky: true)[The standard “#d.standard” was used, with the following (_u_ is a standard uncertainty).]
#ruled(
  (1.1fr, 1.1fr, 1fr, auto), left, ([Standard], [Description], [Certificate or source], [Due]),
  d.standards.map(each => (each.name, each.description, each.source, each.due)),
)

= Results
#block(sticky: true, with-symbols(par(d.definitions + " " + d.transpiration)))

#let (figure-name, figure-symbol, figure-unit) = (
  relative_error: ([Rel. error], [_e_], [ \/ %]), sigma: ([Coefficient], [_σ_], []), ratio: ([Ratio], [_a_], []),
).at(d.figure)
#ruled(
  (auto,) + (1fr,) * 4 + (19mm, 17mm, 11mm, auto), right + bottom,
  size: if d.rows.any(row => row.U.len() > 8) { 8.5pt } else { 9.5pt },
  (
    [Pressure \ _p_ / Pa], [#if d.figure == "ratio" [Background] else [Zero] \ \/ Pa], [Corr. reading \ \/ Pa],
    [Error \ Δ#[_p_] / Pa], [_U_\(Δ#[_p_]) / Pa], [#figure-name \ #figure-symbol#figure-unit],
    [_U_\(#figure-symbol)#figure-unit], [_k_], [],
  ),
  d.rows.map(row => (
    ("p", "zero", "reading", "error", "U", "figure", "U_figure", "k").map(key => number(row.at(key))), row.mark,
  )),
)
#small(for (mark, note) in d.footnotes { block(spacing: 0.6em, with-symbols(mark + " " + note)) })

#if d.fit != none {
  block(breakable: false, above: 1.2em)[
    A straight line _σ_ = _σ_#sub[0] + _m_ · _p_ through the results up to about 2 Pa gives:
    #facts(
      ([Intercept _σ_#sub[0]], [#d.fit.sigma0 ± #d.fit.U_sigma0 (_k_ = #d.fit.k_sigma0) #d.fit.mark]),
      ([Slope _m_], [(#number(d.fit.slope) ± #d.fit.U_slope) /Pa (_k_ = #d.fit.k_slope)]),
    )
  ]
}
#block(breakable: false, above: 1.5em, {
  block(plot(d.plot))
  small({
    [The results with their expanded uncertainties _U_.]
    if d.rows.any(row => row.mark == "†") [ Open circles are those marked †.]
    if d.fit != none [ The curve is the fitted line.]
    if d.plot.limits.len() > 0 [ The dashed curves are the limits of the specification.]
  })
})

= Uncertainty
#with-symbols(paragraphs(d.uncertainty))

#if d.conformity != none [
  = Statement of conformity
  #block(sticky: true, with-symbols(par(d.conformity.specification + " " + d.conformity.rule)))
  #block(breakable: d.rows.len() > 15, ruled(
    (1fr,) * 5, right, ([_p_ / Pa], [Δ#[_p_] / Pa], [_U_ / Pa], [_T_ / Pa], [Decision]),
    d.rows.zip(d.conformity.points).map(((row, point)) => (row.p, number(row.error), row.U, point.limit, point.word)),
  ))
  #strong(d.conformity.verdict)
]

= Deviations and remarks
#if d.deviations.len() == 0 [No deviation from the method was recorded.] else { list(..d.deviations) }
#paragraphs(d.remarks)

#pagebreak(weak: true)
#heading(numbering: none)[Annex A: uncertainty budgets]
#block(sticky: true)[
  Each input's contribution to the standard uncertainty of the error Δ#[_p_], in Pa. An error that acts several times is
  one input, so the contributions add in quadrature.
]
#for budget in d.budgets {
  block(breakable: budget.inputs.len() > 35, ruled(
    (1fr,) + (auto,) * budget.pressures.len(), (x, _) => if x == 0 { left } else { right },
    size: 8.5pt, pad: 2.6pt, ([_p_ / Pa], ..budget.pressures.map(p => box(inset: (left: 2mm), p))),
    budget.inputs, table.hline(stroke: 0.4pt + ink), budget.totals.slice(0, -1), budget.totals.last().map(strong),
  ))
}

#heading(numbering: none)[Annex B: records]
#block(breakable: d.runs.len() > 15)[
  Worked out by expansion-rig #d.software, with version #d.model of its measurement model, from the following runs.
  Evaluation 1 uses the files that a run began with.
  #ruled(
    (auto, auto, 1fr), left, ([Run], [Evaluation], [Last hash of the run's record (SHA-256)]),
    d.runs.map(each => (each.run, str(each.evaluation), text(size: 8.5pt, each.hash))),
  )
  #v(4mm)
  #align(center, text(fill: ink, weight: "bold")[End of certificate #d.number])
]
