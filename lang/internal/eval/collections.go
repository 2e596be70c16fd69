package eval

import (
	"math/big"
	"slices"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function/stdlib"
)

// These differ from cty's functions where Terraform's do, or where cty's take time in the size
// of a whole collection, which for_each would multiply.

const needsList = "Give it a list."

func length(c *call, args []cty.Value) (cty.Value, error) {
	switch v := args[0]; {
	case v.IsNull():
	case v.Type() == cty.String:
		c.file.m.Charge(v, c.Range())
		return stdlib.Strlen(v)
	case v.CanIterateElements():
		return cty.NumberIntVal(int64(v.LengthInt())), nil
	}
	return failCall("Give it a string, a list or a map.", "%s has no length", Describe(args[0]))
}

func lookup(_ *call, args []cty.Value) (cty.Value, error) {
	m, key := args[0], args[1]
	switch {
	case m.IsNull() || !IsMapping(m):
		return failCall("Give it a map.", "cannot look in %s", Describe(m))
	case m.Type().IsObjectType() && m.Type().HasAttribute(key.AsString()):
		return m.GetAttr(key.AsString()), nil
	case m.Type().IsMapType() && m.HasIndex(key).True():
		return m.Index(key), nil
	case len(args) == 3:
		return args[2], nil
	}
	return failCall("Give a default as the third argument.", "the map has no key %q", Text(key))
}

func element(_ *call, args []cty.Value) (cty.Value, error) {
	list := args[0]
	if list.IsNull() || !IsSequence(list) || list.Type().IsSetType() || list.LengthInt() == 0 {
		return failCall("Give it a list that is not empty; tolist makes one of a set.", "there is no element to take")
	}
	i, accuracy := args[1].AsBigFloat().Int64()
	if accuracy != big.Exact {
		return failCall("Give it a whole number.", "the index is not valid")
	}
	n := int64(list.LengthInt())
	return list.Index(cty.NumberIntVal((i%n + n) % n)), nil
}

// find returns the place of v in a list, or -1.
func (c *call) find(list, v cty.Value) int {
	cost := measure(v, c.Range()).elements
	if list.Type().IsSetType() { // Reading a set sorts it.
		c.file.m.spend(list.LengthInt()*stepsPerIteration, c.Range())
	}
	for i, it := 0, list.ElementIterator(); it.Next(); i++ {
		c.file.m.spend(cost, c.Range())
		_, e := it.Element()
		if e.Type().Equals(v.Type()) && e.RawEquals(v) || e.IsNull() && v.IsNull() {
			return i
		}
	}
	return -1
}

func contains(c *call, args []cty.Value) (cty.Value, error) {
	list, v := args[0], args[1]
	switch {
	case list.IsNull() || !IsSequence(list):
		return failCall("Give it a list; strcontains looks in a string.", "cannot look in %s", Describe(list))
	case c.file.m.Failed() && !allKnown(args, true):
		return cty.DynamicVal, nil
	}
	return cty.BoolVal(c.find(list, v) >= 0), nil
}

func index(c *call, args []cty.Value) (cty.Value, error) {
	list := args[0]
	switch {
	case list.IsNull() || !IsSequence(list):
		return failCall(needsList, "cannot look in %s", Describe(list))
	case c.file.m.Failed() && !allKnown(args, true):
		return cty.DynamicVal, nil
	}
	i := c.find(list, args[1])
	if i < 0 {
		return failCall("Test for it with contains.", "the list does not hold the value")
	}
	return cty.NumberIntVal(int64(i)), nil
}

func distinct(_ *call, args []cty.Value) (cty.Value, error) {
	if args[0].LengthInt() == 0 {
		return args[0], nil
	}
	seen := cty.NewValueSet(args[0].Type().ElementType())
	return cty.ListVal(slices.DeleteFunc(args[0].AsValueSlice(), func(v cty.Value) bool {
		repeated := seen.Has(v)
		seen.Add(v)
		return repeated
	})), nil
}

func one(_ *call, args []cty.Value) (cty.Value, error) {
	switch list := args[0].AsValueSlice(); len(list) {
	case 0:
		return cty.NullVal(cty.DynamicPseudoType), nil
	case 1:
		return list[0], nil
	default:
		return failCall("Give it a list of one element, or none.", "the list has %d elements", len(list))
	}
}

func allTrue(_ *call, args []cty.Value) (cty.Value, error) {
	return cty.BoolVal(!slices.ContainsFunc(args[0].AsValueSlice(), func(v cty.Value) bool { return !v.RawEquals(cty.True) })), nil
}

func anyTrue(_ *call, args []cty.Value) (cty.Value, error) {
	return cty.BoolVal(slices.ContainsFunc(args[0].AsValueSlice(), cty.True.RawEquals)), nil
}

func sum(c *call, args []cty.Value) (cty.Value, error) {
	measure(args[0], c.Range()) // This checks the range of numbers that were given as strings.
	total := cty.Zero
	for _, v := range args[0].AsValueSlice() {
		if v.IsNull() {
			return failCall("Give it only numbers.", "the list holds a null")
		}
		total = total.Add(v)
	}
	return c.charged(total)
}

// numberRange is range, which in cty stops at 1024 elements.
func numberRange(c *call, args []cty.Value) (cty.Value, error) {
	start := cty.Zero
	end := args[0]
	step := cty.NumberIntVal(1)
	if len(args) > 1 {
		start, end = args[0], args[1]
	}
	if len(args) > 2 {
		step = args[2]
	} else if end.LessThan(start).True() {
		step = step.Negate()
	}
	if step.AsBigFloat().Sign() == 0 {
		return failCall("Give it another step.", "the step is zero")
	}
	span := end.Subtract(start).Divide(step).AsBigFloat()
	if span.Sign() < 0 {
		return failCall("Change the sign of the step.", "the step leads away from the end")
	}
	count, accuracy := span.Int64()
	count = min(count, maxElements+1)
	if accuracy == big.Below {
		count++
	}
	size{elements: int(count)}.require(c.Range())
	c.file.m.spend(int(count)*stepsPerIteration, c.Range())
	if count == 0 {
		return cty.ListValEmpty(cty.Number), nil
	}
	list := make([]cty.Value, count)
	for i := range list {
		list[i] = start
		start = start.Add(step)
	}
	return cty.ListVal(list), nil
}
