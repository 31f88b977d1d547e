package blur

type direct struct{ k kernel }

func cheapestForm(k kernel) form { return &direct{k} }

func (d *direct) each(f func(pixel, cell int, v float64)) {
	y, x := d.k.y, d.k.x
	for i := range y.Pixels * x.Pixels {
		top, left := y.cell(i/x.Pixels, 0), x.cell(i%x.Pixels, 0)
		rows, cols := span{top, top + y.taps}.within(y.Cells), span{left, left + x.taps}.within(x.Cells)
		for r := rows.lo; r < rows.hi; r++ {
			for c := cols.lo; c < cols.hi; c++ {
				f(i, r*x.Cells+c, d.k.at(r-top, c-left))
			}
		}
	}
}

func (d *direct) apply(dst, x []float64) {
	clear(dst)
	d.each(func(i, j int, v float64) { dst[i] += v * x[j] })
}

func (d *direct) applyAdjoint(dst, y []float64) {
	clear(dst)
	d.each(func(i, j int, v float64) { dst[j] += v * y[i] })
}
