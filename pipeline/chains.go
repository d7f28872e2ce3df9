package pipeline

// Chains returns each stage's ways up the recipe's first item, in the order of `from`. Each begins with the stage itself.
func (r *Recipe) Chains() (map[string][]Chain, error) {
	g, err := r.build(r.items[0])
	if err != nil {
		return nil, err
	}
	chains := map[string][]Chain{}
	for _, s := range g.steps {
		for _, b := range s.branches {
			chains[s.name] = append(chains[s.name], append(branch{s}, b...).chain(nil))
		}
	}
	return chains, nil
}
