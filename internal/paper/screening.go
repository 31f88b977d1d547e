package paper

import (
	"context"
	"fmt"
	"slices"

	"github.com/imagepath/imagepath/continuation"
	"github.com/imagepath/imagepath/internal/figure"
	"github.com/imagepath/imagepath/internal/problem"
)

func screening(ctx context.Context, o Options) (Result, error) {
	c, err := compare(ctx, problem.Stars, o.Seed, converged)
	if err != nil {
		return Result{}, err
	}
	t, stars := c.by[converged], float64(len(c.trueSupport()))
	screened := t.curve(figure.Series{Label: "screened columns", Colour: figure.Orange, Style: figure.Marked},
		func(p continuation.Point) float64 { return float64(p.Screened) })
	rank := t.curve(figure.Series{Label: "rank", Colour: figure.Blue, Style: figure.Marked},
		func(p continuation.Point) float64 { return float64(p.Rank) })
	truth := t.curve(figure.Series{Label: "stars", Colour: figure.Black, Style: figure.Dashed},
		func(continuation.Point) float64 { return stars })
	return Result{
		Figures: []Figure{{
			"screening", fmt.Sprintf("The size of the preconditioner along the converged star path, which has %d unknowns.", len(c.Truth)),
			figure.Figure{Columns: 1, Panels: []figure.Panel{
				{Title: "stars", X: rAxis, Y: figure.Axis{Label: "count", Log: true}, Series: []figure.Series{screened, rank, truth}},
			}},
		}},
		Claims: []Claim{{
			"Screening cuts the Hessian's 32768 columns tenfold or more, the rank peaks near 500, and both end at the 50 stars.",
			fmt.Sprintf("At most %.0f columns and rank %.0f; at the end, %d and %d.", slices.Max(screened.Y), slices.Max(rank.Y), t.end().Screened, t.end().Rank),
			10*slices.Max(screened.Y) <= 32768 && slices.Max(rank.Y) <= 750 && float64(max(t.end().Screened, t.end().Rank)) <= 1.1*stars,
		}},
	}, nil
}
