//! Proves formulas by a tableau that tries to build a counterexample. It may miss a proof, but never finds a false one.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::logic::{Formula, Symbol, Term, Variable};
use crate::stack::with_stack;

/// All proofs about one function share this budget, which bounds the time that any schema can take.
const MOST_STEPS: u32 = 2_000_000;
/// The known forms have counterexamples with fewer instances than this, if they have any.
const MOST_WITNESSES: usize = 12;

#[derive(Default)]
pub struct Prover {
    variables: Variable,
    steps: u32,
    equal_sets: FxHashMap<(Term, Term), bool>,
}

/// A candidate counterexample. An atom is true in it only if it is among the facts.
#[derive(Clone, Default)]
struct Branch {
    facts: Vec<Term>,
    domain: Vec<Term>,
    demands: Vec<Rc<Formula>>,
}

type Bindings = Vec<(Variable, Term)>;

impl Prover {
    pub fn fresh(&mut self) -> Variable {
        self.variables += 1;
        self.variables
    }

    /// Charges for work, and returns `None` once the budget is spent.
    pub fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps = self.steps.saturating_add(u32::try_from(steps).ok()?);
        (self.steps < MOST_STEPS).then_some(())
    }

    pub fn set(&mut self, test: impl FnOnce(&Term) -> Formula) -> Term {
        let member = self.fresh();
        Term::Set(member, Rc::new(test(&Term::Variable(member))))
    }

    /// Returns the formula that some member of a set passes a test.
    pub fn some(&mut self, set: &Term, test: impl FnOnce(&mut Self, &Term) -> Formula) -> Formula {
        let variable = self.fresh();
        let member = Term::Variable(variable);
        Formula::for_some(variable, Formula::all([set.contains(&member), test(self, &member)]))
    }

    pub fn is_impossible(&mut self, formula: &Formula) -> bool {
        let demands = vec![Rc::new(formula.clone())];
        *formula == Formula::FALSE || self.refute(Branch { demands, ..Branch::default() }).is_some()
    }

    pub fn implies(&mut self, premise: &Formula, conclusion: &Formula) -> bool {
        premise == conclusion || self.is_impossible(&premise.and(&conclusion.negated()))
    }

    pub fn are_equivalent(&mut self, left: &Formula, right: &Formula) -> bool {
        self.implies(left, right) && self.implies(right, left)
    }

    pub fn are_equal_sets(&mut self, left: &Term, right: &Term) -> bool {
        let key = (left.clone(), right.clone());
        if let Some(&known) = self.equal_sets.get(&key) {
            return known;
        }
        let member = Term::Variable(self.fresh());
        let are_equal = left == right || self.are_equivalent(&left.contains(&member), &right.contains(&member));
        self.equal_sets.insert(key, are_equal);
        are_equal
    }

    /// Meets one unmet demand after another. Returns `Some` if every way of doing so ends in a contradiction.
    fn refute(&mut self, mut branch: Branch) -> Option<()> {
        loop {
            self.spend(branch.demands.len() + 1).filter(|()| branch.domain.len() <= MOST_WITNESSES)?;
            let position = self.unmet(&branch)?;
            let demand = Rc::clone(&branch.demands[position]);
            if !matches!(*demand, Formula::ForAll(..)) {
                branch.demands.remove(position);
            }
            match &*demand {
                Formula::Atom(false, _) => return Some(()),
                Formula::Atom(true, atom) => branch.assert(atom),
                Formula::All(parts) => branch.demands.extend(parts.iter().cloned().map(Rc::new)),
                Formula::Any(parts) => {
                    return parts.iter().try_for_each(|part| {
                        let mut case = branch.clone();
                        case.demands.push(Rc::new(part.clone()));
                        with_stack(|| self.refute(case))
                    });
                }
                Formula::ForSome(variable, body) => {
                    let witness = Term::Variable(self.fresh());
                    branch.demands.push(Rc::new(body.replace(&Term::Variable(*variable), &witness)));
                    branch.domain.push(witness);
                }
                Formula::ForAll(variable, body) => {
                    let mut domain = branch.domain.iter();
                    let value =
                        domain.find(|&value| !self.holds(&branch, body, &mut vec![(*variable, value.clone())]))?;
                    branch.demands.push(Rc::new(body.replace(&Term::Variable(*variable), value)));
                }
            }
        }
    }

    /// Finds a demand that is false in the branch. Those that need no split come first, and the newest among equals.
    fn unmet(&mut self, branch: &Branch) -> Option<usize> {
        let rank = |demand: &Formula| match demand {
            Formula::Atom(..) | Formula::All(_) => 0,
            Formula::ForSome(..) => 1,
            Formula::Any(parts) => 2 * usize::from(!parts.is_empty()),
            Formula::ForAll(..) => 3,
        };
        (0..4).find_map(|wanted| {
            let mut demands = branch.demands.iter();
            demands.rposition(|demand| rank(demand) == wanted && !self.holds(branch, demand, &mut Vec::new()))
        })
    }

    fn holds(&mut self, branch: &Branch, formula: &Formula, bindings: &mut Bindings) -> bool {
        // Once the budget is spent every demand counts as met, which ends the search without a proof.
        if self.spend(1).is_none() {
            return true;
        }
        match formula {
            Formula::Atom(sign, atom) => {
                let is_trivial = matches!(atom, Term::Apply(Symbol::Same, pair) if {
                    let right = bound(&pair[1], bindings);
                    self.matches(&pair[0], bindings, &right)
                });
                *sign == (is_trivial || branch.facts.iter().any(|fact| self.matches(atom, bindings, fact)))
            }
            Formula::All(parts) => parts.iter().all(|part| self.holds(branch, part, bindings)),
            Formula::Any(parts) => parts.iter().any(|part| self.holds(branch, part, bindings)),
            Formula::ForAll(variable, body) | Formula::ForSome(variable, body) => {
                let deciding = matches!(formula, Formula::ForSome(..));
                let is_decided = branch.domain.iter().any(|value| {
                    bindings.push((*variable, value.clone()));
                    let holds = self.holds(branch, body, bindings);
                    bindings.pop();
                    holds == deciding
                });
                is_decided == deciding
            }
        }
    }

    /// Returns whether a term, under the bindings, is provably the same as one that has no bound variables.
    fn matches(&mut self, term: &Term, bindings: &[(Variable, Term)], other: &Term) -> bool {
        match (term, other) {
            (Term::Variable(variable), _) => match bindings.iter().rfind(|(own, _)| own == variable) {
                Some((_, value)) => self.matches(value, &[], other),
                None => term == other,
            },
            (Term::Apply(symbol, operands), Term::Apply(other_symbol, others)) => {
                (symbol, operands.len()) == (other_symbol, others.len())
                    && operands.iter().zip(others.iter()).all(|(own, other)| self.matches(own, bindings, other))
            }
            (Term::Set(..), Term::Set(..)) => self.are_equal_sets(&bound(term, bindings), other),
            _ => false,
        }
    }
}

fn bound(term: &Term, bindings: &[(Variable, Term)]) -> Term {
    bindings.iter().rfold(term.clone(), |term, (variable, value)| term.replace(&Term::Variable(*variable), value))
}

impl Branch {
    fn assert(&mut self, atom: &Term) {
        match atom {
            Term::Apply(Symbol::Same, pair)
                if let [old @ Term::Variable(_), new] | [new, old @ Term::Variable(_)] = &**pair =>
            {
                self.facts.iter_mut().for_each(|fact| *fact = fact.replace(old, new));
                self.demands.iter_mut().for_each(|demand| *demand = Rc::new(demand.replace(old, new)));
                self.domain.retain(|value| value != old);
                self.domain.iter_mut().for_each(|value| *value = value.replace(old, new));
                self.admit(new);
            }
            _ => {
                if let Term::Apply(Symbol::In, pair) = atom {
                    self.admit(&pair[0]);
                }
                self.facts.push(atom.clone());
            }
        }
    }

    fn admit(&mut self, value: &Term) {
        if !self.domain.contains(value) {
            self.domain.push(value.clone());
        }
    }
}
