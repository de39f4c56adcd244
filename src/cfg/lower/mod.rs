//! Syntax trees to [`Body`] graphs, one function at a time and in parallel.
//!
//! Every function of a named file is lowered. Of an imported file, only those that are called.

mod arithmetic;
mod borrows;
mod builder;
mod callees;
mod calls;
mod closures;
mod conditions;
mod expressions;
mod places;
mod resources;
mod scalars;
mod scopes;
mod shapes;
mod statements;
mod stores;
mod temporaries;

use indicatif::ProgressBar;
use rayon::prelude::*;

use self::builder::{Builder, Context, Lowered};
use super::{Body, Callee, Operation};
use crate::modules::{FunctionId, ModuleId, Resolver};
use crate::syntax::Span;
use crate::syntax::ast::FunctionBody;

#[derive(Default)]
pub(crate) struct Bodies {
    pub bodies: Vec<Body>,
    /// The names of the functions that were given up on, because their defers grow too large.
    pub too_large: Vec<(ModuleId, Span)>,
}

pub(crate) fn lower(resolver: &Resolver, progress: &ProgressBar) -> Bodies {
    let workspace = resolver.workspace;
    let context = |module: ModuleId| Context { resolver, module };
    let has_imports =
        workspace.iter().any(|(id, module)| !module.is_named && id != workspace.prelude);
    let mut all = Bodies::default();
    let mut is_queued = vec![false; workspace.function_count()];
    let mut wave: Vec<FunctionId> =
        workspace.named().flat_map(|(_, it)| it.functions()).map(|it| it.0).collect();
    wave.iter().for_each(|function| is_queued[function.index()] = true);
    let mut lowered: Vec<Lowered> = (workspace.named())
        .filter(|(_, module)| !module.file.statements.is_empty())
        .map(|(id, module)| Builder::top_level(context(id), &module.file.statements))
        .collect();
    loop {
        progress.inc_length(wave.len() as u64);
        lowered.par_extend(wave.par_drain(..).with_min_len(8).filter_map(|id| {
            let function = workspace.function(id);
            progress.inc(1);
            let FunctionBody::Block(block) = &function.body else { return None };
            Some(Builder::function(context(workspace.module_of(id)), id, function, block))
        }));
        let known = all.bodies.len();
        all.bodies.reserve(lowered.len());
        for outcome in lowered.drain(..) {
            match outcome {
                Ok((body, closures)) => all.bodies.extend(std::iter::once(body).chain(closures)),
                Err(name) => all.too_large.push(name),
            }
        }
        for (_, point) in all.bodies[known..].iter().filter(|_| has_imports).flat_map(Body::points)
        {
            if let Operation::Call(call) = &point.operation
                && let Callee::Known(target) = call.callee
                && !std::mem::replace(&mut is_queued[target.function.index()], true)
            {
                wave.push(target.function);
            }
        }
        if wave.is_empty() {
            return all;
        }
    }
}
