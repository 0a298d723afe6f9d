// The certificate's layout. Every value comes from content.py as a string, which typst never reads as markup.

#import "plot.typ": alarm, ink, plot

#let d = json("data.json")
#let lab = d.laboratory
#let (year, month, day) = d.issued.split("-").map(int)
#let stages = d.earlier + (d,)  // as found and as left, or the only one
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
#let stage-heading(s) = if s.stage != "" { block(sticky: true, above: 1.2em, strong(s.heading)) }
#let of-all(key) = stages.map(s => s.at(key)).flatten().dedup()
#let verdict(s) = strong(if s.stage != "" { s.stage + ": " } + s.conformity.verdict)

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
#if d.earlier.len() > 0 { block(above: 7mm)[The gauge was adjusted. Its results are given as found and as left.] }
#for s in stages.filter(s => s.conformity != none) { block(above: 7mm, verdict(s)) }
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
#with-symbols(paragraphs(of-all("principle")))
#paragraphs(d.own_method)

= Conditions
#for s in stages {
  stage-heading(s)
  facts(..s.conditions.map(each => (each.name, each.text)))
}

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
#for s in stages [
  #stage-heading(s)
  #ruled(
    (auto,) + (1fr,) * 4 + (19mm, 17mm, 11mm, auto), right + bottom,
    size: if s.rows.any(row => row.U.len() > 8) { 8.5pt } else { 9.5pt },
    (
      [Pressure \ _p_ / Pa], [#if d.figure == "ratio" [Background] else [Zero] \ \/ Pa], [#if s.is_zeroed [Corr. reading] else [Reading] \ \/ Pa],
      [Error \ Δ#[_p_] / Pa], [_U_\(Δ#[_p_]) / Pa], [#figure-name \ #figure-symbol#figure-unit],
      [_U_\(#figure-symbol)#figure-unit], [_k_], [],
    ),
    s.rows.map(row => (
      row.p, if s.is_zeroed { number(row.zero) } else [–],
      ("reading", "error", "U", "figure", "U_figure", "k").map(key => number(row.at(key))), row.mark,
    )),
  )
  #small(for (mark, note) in s.footnotes { block(spacing: 0.6em, with-symbols(mark + " " + note)) })

  #if s.other_errors.len() > 0 {
    block(sticky: true, above: 1.2em, with-symbols(par(s.about_other_errors)))
    block(breakable: s.rows.len() > 15, ruled(
      (auto,) + (1fr, 1fr, 1fr, 1fr, 10mm) * 2, right + bottom, size: 8.5pt,
      (
        [], ..s.other_errors.map(each => table.cell(colspan: 5, align: center, [Error #each.words])),
        [_p_ / Pa], ..([Δ#[_p_] / Pa], [_U_ / Pa], [_e_ / %], [_U_ / %], [_k_]) * 2,
      ),
      s.rows.enumerate().map(((index, row)) => (
        row.p,
        s.other_errors.map(each => each.rows.at(index)).map(other => (
          ("error", "U", "figure", "U_figure", "k").map(key => number(other.at(key)))
        )),
      )),
    ))
  }
  #if s.fit != none {
    block(breakable: false, above: 1.2em)[
      A straight line _σ_ = _σ_#sub[0] + _m_ · _p_ through the results up to about 2 Pa gives:
      #facts(
        ([Intercept _σ_#sub[0]], [#s.fit.sigma0 ± #s.fit.U_sigma0 (_k_ = #s.fit.k_sigma0) #s.fit.mark]),
        ([Slope _m_], [(#number(s.fit.slope) ± #s.fit.U_slope) /Pa (_k_ = #s.fit.k_slope)]),
      )
    ]
  }
  #block(breakable: false, above: 1.5em, {
    block(plot(s.plot))
    small({
      [The results with their expanded uncertainties _U_.]
      if s.rows.any(row => row.mark == "†") [ Open circles are those marked †.]
      if s.fit != none [ The curve is the fitted line.]
      if s.plot.limits.len() > 0 [ The dashed curves are the limits of the specification.]
    })
  })
]

= Uncertainty
#with-symbols(paragraphs(of-all("uncertainty")))

#if stages.any(s => s.conformity != none) [= Statement of conformity]
#for s in stages.filter(s => s.conformity != none) {
  stage-heading(s)
  block(sticky: true, with-symbols(par(s.conformity.specification + " " + s.conformity.rule)))
  block(breakable: s.rows.len() > 15, ruled(
    (1fr,) * 5, right, ([_p_ / Pa], [Δ#[_p_] / Pa], [_U_ / Pa], [_T_ / Pa], [Decision]),
    s.conformity.points.map(point => (point.p, number(point.error), point.U, point.limit, point.word)),
  ))
  par(verdict(s))
}

= Deviations and remarks
#if d.deviations.len() == 0 [No deviation from the method was recorded.] else { list(..d.deviations) }
#paragraphs(d.remarks)

#pagebreak(weak: true)
#heading(numbering: none)[Annex A: uncertainty budgets]
#block(sticky: true)[
  Each input's contribution to the standard uncertainty of the error Δ#[_p_], in Pa. An error that acts several times is
  one input, so the contributions add in quadrature.
]
#for s in stages {
  stage-heading(s)
  for budget in s.budgets {
    block(breakable: budget.inputs.len() > 35, ruled(
      (1fr,) + (auto,) * budget.pressures.len(), (x, _) => if x == 0 { left } else { right },
      size: 8.5pt, pad: 2.6pt, ([_p_ / Pa], ..budget.pressures.map(p => box(inset: (left: 2mm), p))),
      budget.inputs, table.hline(stroke: 0.4pt + ink), budget.totals.slice(0, -1), budget.totals.last().map(strong),
    ))
  }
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
