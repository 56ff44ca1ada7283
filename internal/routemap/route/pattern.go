package route

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Pattern returns a regular expression for the set's numbers in decimal. The set must hold no members of a confederation.
func (s Hops) Pattern() string {
	var alternatives []string
	for _, r := range s {
		if r.Lo == 0 && r.Hi == math.MaxUint32 {
			return "[0-9]+"
		}
		for lo, hi := uint64(r.Lo), uint64(r.Hi); lo <= hi; {
			// Take the greatest aligned block of numbers that share all but their last digits.
			size, free := uint64(1), 0
			for lo > 0 && lo%(size*10) == 0 && lo+size*10-1 <= hi {
				size, free = size*10, free+1
			}
			lead := lo / size
			last := min((hi+1)/size-1, lead/10*10+9)
			text := strconv.FormatUint(lead, 10)
			if last > lead {
				text = fmt.Sprintf("%s[%d-%d]", text[:len(text)-1], lead%10, last%10)
			}
			alternatives, lo = append(alternatives, text+strings.Repeat("[0-9]", free)), (last+1)*size
		}
	}
	return "(" + strings.Join(alternatives, "|") + ")"
}
