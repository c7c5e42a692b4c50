//! Graphviz's DOT language, streamed. Of the attributes only an edge's `weight` and `key` count.

mod lexer;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use dgraph_core::message;

use self::lexer::{Lexer, Token};
use super::encoding::decode;
use super::source::Source;
use crate::batch::{Id, MAX_NAME_LEN};
use crate::error::quote;
use crate::names::Names;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{ReadOptions, Result};

/// How deep subgraphs may nest. The parser recurses that deep.
const MAX_DEPTH: usize = 500;

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let (names, scopes, subgraphs, merged, encodings) = Default::default();
    let mut parser = Parser {
        lexer: Lexer::new(source),
        sink,
        unweighted: options.unweighted,
        operator: Token::Arrow,
        strict: false,
        weighted: false,
        names,
        scopes,
        subgraphs,
        merged,
        encodings,
    };
    parser.lexer.advance()?;
    let mut graphs = 0;
    while graphs == 0 || parser.lexer.token != Token::End {
        parser.graph()?;
        // Graphviz complains of it, but only after it has drawn the graph.
        parser.accept(Token::Mark(b';'))?;
        graphs += 1;
    }
    let mut said =
        vec![if parser.operator == Token::Arrow { "directed" } else { "undirected" }.to_owned()];
    said.extend(parser.strict.then(|| "strict".to_owned()));
    said.extend((graphs > 1).then(|| format!("{graphs} graphs joined")));
    said.push(if parser.weighted { "weights" } else { "no weights" }.to_owned());
    Ok(said)
}

/// Whether `text` opens with `[strict] graph|digraph [name] {`.
pub fn starts_like_dot(text: &str) -> bool {
    let mut lexer = Lexer::new(Source::from_bytes(text.as_bytes()));
    let mut tokens = std::iter::from_fn(|| lexer.advance().ok().map(|()| lexer.token)).peekable();
    tokens.next_if_eq(&Token::Strict);
    let has_keyword = matches!(tokens.next(), Some(Token::Graph | Token::Digraph));
    tokens.next_if_eq(&Token::Id);
    has_keyword && tokens.next() == Some(Token::Mark(b'{'))
}

/// The graph or a subgraph.
#[derive(Default)]
struct Scope {
    /// Set by `edge [weight=...]` here, and in force here.
    own_weight: Option<Option<f64>>,
    weight: Option<f64>,
    /// Its vertices, for edges to or from it. Not kept for the graph itself.
    members: BTreeSet<u32>,
    /// Tells the subgraphs within it from others of the same name.
    serial: usize,
}

#[derive(Default)]
struct Attributes {
    /// `Some(None)` for `weight=""`, which takes back a default or an earlier weight.
    weight: Option<Option<f64>>,
    key: Option<Vec<u8>>,
}

struct Parser<'a, 'b, 'c> {
    lexer: Lexer<'a>,
    sink: &'b mut Sink<'c>,
    unweighted: bool,
    operator: Token,
    strict: bool,
    weighted: bool,
    names: Names,
    scopes: Vec<Scope>,
    /// Named subgraphs, by the serial of their parent. A second block adds to the first.
    subgraphs: HashMap<(usize, Vec<u8>), Scope>,
    /// The edges that a later statement may name again: all in a strict graph, else those with a key.
    merged: HashMap<(u32, u32, Vec<u8>), Option<f64>>,
    /// Whether any name beyond ASCII was UTF-8, and whether any was not.
    encodings: [bool; 2],
}

impl Parser<'_, '_, '_> {
    fn accept(&mut self, token: Token) -> Result<bool> {
        let found = self.lexer.token == token;
        if found {
            self.lexer.advance()?;
        }
        Ok(found)
    }

    fn unexpected<T>(&self, wanted: &str) -> Result<T> {
        let found = match self.lexer.token {
            Token::End => "the end of the file".to_owned(),
            Token::Mark(mark) => quote([mark]),
            Token::Arrow => "`->`".to_owned(),
            Token::Line => "`--`".to_owned(),
            _ => quote(&self.lexer.text),
        };
        Err(self.lexer.fault(format!(
            "expected {wanted}, found {found}; fix the statement, or quote the name"
        )))
    }

    fn expect(&mut self, mark: u8) -> Result<()> {
        if self.accept(Token::Mark(mark))? { Ok(()) } else { self.unexpected(&quote([mark])) }
    }

    fn id(&mut self) -> Result<Vec<u8>> {
        if self.lexer.token != Token::Id {
            return self.unexpected("a name");
        }
        let text = self.lexer.text.clone();
        self.lexer.advance().map(|()| text)
    }

    fn graph(&mut self) -> Result<()> {
        self.strict = self.accept(Token::Strict)?;
        let direction;
        (self.operator, direction) = match self.lexer.token {
            Token::Digraph => (Token::Arrow, Direction::Directed),
            Token::Graph => (Token::Line, Direction::Undirected),
            _ => return self.unexpected("`graph` or `digraph`"),
        };
        self.sink.set_direction(direction)?;
        self.lexer.advance()?;
        self.accept(Token::Id)?;
        self.block(Scope::default())?;
        self.subgraphs.clear();
        std::mem::take(&mut self.merged)
            .into_iter()
            .try_for_each(|((from, to, _), weight)| self.emit(from, to, weight))
    }

    /// Reads `{ statements }` within `scope`.
    fn block(&mut self, scope: Scope) -> Result<Scope> {
        if self.scopes.len() > MAX_DEPTH {
            return Err(self
                .lexer
                .fault(format!("subgraphs nest more than {MAX_DEPTH} deep; flatten them")));
        }
        self.expect(b'{')?;
        self.scopes.push(scope);
        while !self.accept(Token::Mark(b'}'))? {
            if !self.accept(Token::Mark(b';'))? {
                self.statement()?;
            }
        }
        Ok(self.scopes.pop().unwrap_or_default())
    }

    fn statement(&mut self) -> Result<()> {
        let first = match self.lexer.token {
            kind @ (Token::Graph | Token::Node | Token::Edge) => {
                self.lexer.advance()?;
                let weight = self.attributes(kind == Token::Edge)?.weight;
                if let (Some(scope), Some(weight)) = (self.scopes.last_mut(), weight) {
                    (scope.own_weight, scope.weight) = (Some(weight), weight);
                }
                return Ok(());
            }
            Token::Id => {
                let name = self.id()?;
                if self.accept(Token::Mark(b'='))? {
                    return self.id().map(drop);
                }
                self.vertices(name)?
            }
            _ => self.subgraph()?,
        };
        let mut chain = vec![first];
        while self.accept(self.operator)? {
            let next = if self.lexer.token == Token::Id {
                self.id().and_then(|it| self.vertices(it))
            } else {
                self.subgraph()
            };
            chain.push(next?);
        }
        if matches!(self.lexer.token, Token::Arrow | Token::Line) {
            return Err(self
                .lexer
                .fault("a digraph takes only `->` and a graph only `--`; use the right one"));
        }
        let attributes = self.attributes(chain.len() > 1)?;
        for pair in chain.windows(2) {
            for &from in &pair[0] {
                pair[1].iter().try_for_each(|&to| self.edge(from, to, &attributes))?;
            }
        }
        Ok(())
    }

    /// Reads the rest of `a:port, b, c`, whose first name is `name`.
    fn vertices(&mut self, mut name: Vec<u8>) -> Result<Vec<u32>> {
        let mut all = Vec::new();
        loop {
            all.push(self.vertex(&name)?);
            while self.accept(Token::Mark(b':'))? {
                self.id()?;
            }
            if !self.accept(Token::Mark(b','))? {
                return Ok(all);
            }
            name = self.id()?;
        }
    }

    fn vertex(&mut self, name: &[u8]) -> Result<u32> {
        let text = decode(name);
        self.encodings[usize::from(matches!(text, Cow::Owned(_)))] |= !name.is_ascii();
        if self.encodings == [true; 2] {
            return Err(self.lexer.fault(message!(
                "some names are UTF-8 and some are not; name the encoding with `encoding`"
            )));
        }
        let known = self.names.len();
        let vertex = self.names.intern(&text);
        if self.names.len() > known {
            self.sink.vertex(Id::exact(&text))?;
        }
        if let [_, .., scope] = &mut self.scopes[..] {
            scope.members.insert(vertex);
        }
        Ok(vertex)
    }

    fn subgraph(&mut self) -> Result<Vec<u32>> {
        if !matches!(self.lexer.token, Token::Subgraph | Token::Mark(b'{')) {
            return self.unexpected("a statement or `}`");
        }
        let name = (self.accept(Token::Subgraph)? && self.lexer.token == Token::Id)
            .then(|| self.id())
            .transpose()?;
        let (parent, inherited) =
            self.scopes.last().map_or((0, None), |scope| (scope.serial, scope.weight));
        let key = name.map(|name| (parent, name));
        let fresh = Scope { serial: self.lexer.tokens, ..Scope::default() };
        let mut scope = key.as_ref().and_then(|key| self.subgraphs.remove(key)).unwrap_or(fresh);
        scope.weight = scope.own_weight.unwrap_or(inherited);
        // A name with no block refers to a subgraph from before.
        if key.is_none() || self.lexer.token == Token::Mark(b'{') {
            scope = self.block(scope)?;
        }
        let members: Vec<u32> = scope.members.iter().copied().collect();
        if let [_, .., outer] = &mut self.scopes[..] {
            outer.members.extend(&members);
        }
        self.subgraphs.extend(key.map(|key| (key, scope)));
        Ok(members)
    }

    fn attributes(&mut self, of_edges: bool) -> Result<Attributes> {
        let mut found = Attributes::default();
        while self.accept(Token::Mark(b'['))? {
            while !self.accept(Token::Mark(b']'))? {
                let name = self.id()?;
                let has_value = self.accept(Token::Mark(b'='))?;
                // Our own output has the second, for weights that Graphviz cannot take.
                let is_weight = of_edges && matches!(&name[..], b"weight" | b"dgraph_weight");
                let is_read = is_weight || of_edges && name == b"key";
                if is_read && self.lexer.text.len() > MAX_NAME_LEN {
                    return Err(self.lexer.too_long("value"));
                }
                let value = if has_value { self.id()? } else { Vec::new() };
                match &name[..] {
                    _ if is_weight && has_value && value.is_empty() => found.weight = Some(None),
                    _ if is_weight && has_value && !self.unweighted => {
                        let problem = || {
                            message!(
                                "the weight {} is not a number; fix it, or give `unweighted`",
                                quote(&value)
                            )
                        };
                        let weight = decode(&value).trim().parse();
                        found.weight = Some(Some(weight.map_err(|_| self.lexer.fault(problem()))?));
                    }
                    b"key" => found.key = Some(value),
                    _ => {}
                }
                let _ = self.accept(Token::Mark(b','))? || self.accept(Token::Mark(b';'))?;
            }
        }
        Ok(found)
    }

    fn edge(&mut self, from: u32, to: u32, attributes: &Attributes) -> Result<()> {
        let default = self.scopes.last().and_then(|scope| scope.weight);
        let Some(key) = (if self.strict { Some(Vec::new()) } else { attributes.key.clone() })
        else {
            return self.emit(from, to, attributes.weight.unwrap_or(default));
        };
        let (from, to) =
            if self.operator == Token::Line { (from.min(to), from.max(to)) } else { (from, to) };
        let weight = self.merged.entry((from, to, key)).or_insert(default);
        *weight = attributes.weight.unwrap_or(*weight);
        if self.merged.len().is_power_of_two() {
            self.sink.space.edge_memory(0, 320 * self.merged.len() as u64)?;
        }
        Ok(())
    }

    fn emit(&mut self, from: u32, to: u32, weight: Option<f64>) -> Result<()> {
        self.weighted |= weight.is_some();
        self.sink.edge(
            Id::exact(self.names.get(from as usize)),
            Id::exact(self.names.get(to as usize)),
            weight,
        )
    }
}
